"""Track objects from frame to frame: gate the pairs by distance, solve a partial matching, and report each link's
margin.
"""

from itertools import islice

import numpy as np

import dualsieve as ds

#: Detections in three frames. Two objects pass close by, a third goes unseen once, and a fourth appears.
FRAMES = [
    [(0.0, 0.0), (2.0, 0.4), (6.0, 6.0)],
    [(1.2, 0.3), (0.9, 0.1)],
    [(1.9, 0.3), (0.1, 0.1), (6.3, 6.4), (9.0, 1.0)],
]
MAX_DISTANCE = 3.0
#: Costs of an unmatched track and of an unmatched detection.
MISSED_TRACK_COST, NEW_TRACK_COST = 1.0, 1.5

if __name__ == "__main__":
    tracks = np.array(FRAMES[0])
    for frame_index, frame in enumerate(map(np.array, FRAMES[1:]), 1):
        distances = np.linalg.norm(tracks[:, None] - frame, axis=2).round(2)
        links = ds.Assignment(
            np.where(distances <= MAX_DISTANCE, distances, np.inf), unmatched=(MISSED_TRACK_COST, NEW_TRACK_COST)
        )
        best = links.solve()
        rows, columns = best.pairs
        print(
            f"Frame {frame_index}: total {best.total:g}, "
            f"best three {[solution.total for solution in islice(links.ranked(), 3)]}"
        )
        margins = links.marginals().banned[rows, columns] - best.total
        for track, detection, margin in zip(rows, columns, margins, strict=True):
            print(f"  track {track} takes detection {detection}; any other story costs {margin:.2f} more")
        tracks[rows] = frame[columns]
        tracks = np.vstack([tracks, np.delete(frame, columns, axis=0)])
    print(f"{len(tracks)} tracks")
