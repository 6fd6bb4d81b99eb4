"""Tests of standard benchmark formats, published optima, size limits and fuzzed input."""

import contextlib
import gzip
import io
import random

import numpy as np
import pytest
from support.oracle import FIRST_SEED, ROUNDS

import dualsieve as ds

INF = np.inf
TSP = "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}\nEOF\n"
PROJECT = """PRECEDENCE RELATIONS:
jobnr. #modes #successors successors
1 1 2 2 3
2 1 1 4
3 1 1 4
4 1 0
****
REQUESTS/DURATIONS:
jobnr. mode duration R 1
-----
1 1 0 0
2 1 8 1
3 1 5 1
4 1 0 0
****
"""


def to_npy_bytes(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def read_content(reader, content):
    return reader(io.BytesIO(content.encode() if isinstance(content, str) else content))


SAMPLES = [
    (ds.read_assignment, " 2\n 4 1 2\n 0\n", [[4, 1], [2, 0]]),
    (ds.read_assignment, "3\n1 2 3\n3 2 1\n1 1 1\n", [[1, 2, 3], [3, 2, 1], [1, 1, 1]]),
    (ds.read_assignment, "4\n1 1 5\n2 2 0\n3 4 7\n4 3 1\n", [5, 0, 7, 1]),
    (ds.read_assignment, TSP.format("FULL_MATRIX", "0 0 2 3\n9999 4 5 6 0"), [[INF, 0, 2], [3, INF, 4], [5, 6, INF]]),
    (ds.read_assignment, TSP.format("UPPER_ROW", "1 2 3"), [[INF, 1, 2], [1, INF, 3], [2, 3, INF]]),
    (ds.read_assignment, TSP.format("LOWER_DIAG_ROW", "0 1 0 2 3 0"), [[INF, 1, 2], [1, INF, 3], [2, 3, INF]]),
    (ds.read_assignment, "c x\np asn 4 2\nn 1\nn 3\na 1 2 5\na 3 4 -1.5\n", [5, -1.5]),
    (ds.read_assignment, to_npy_bytes(np.array([[1, 2], [3, 4]], ">i2").T), [[1, 3], [2, 4]]),
    (ds.read_assignment, "crew;x;y\na;1,5;\nb;2;3\n", [[1.5, INF], [2, 3]]),
    (ds.read_path, "p sp 3 2\na 1 2 5\na 2 3 6\n", [5, 6]),
    (ds.read_path, "2 1 1\n0\n9\n0\n0\n1 2 7 3\n", [7]),
    (ds.read_path, PROJECT, [0, 0, 8, 5]),
    (ds.read_path, "from,to,cost\na,b,1\nb,c,2\n", [1, 2]),
    (ds.read_path, to_npy_bytes(np.array([[0, 1, 2.5]])), [2.5]),
    (ds.read_stable_set, "p edge 3 1\nn 2 7\ne 1 2\n", [1, 7, 1]),
    (ds.read_stable_set, "source,target\n1,2\n", [1, 1]),
    (ds.read_intervals, "track name=x\nchr1\t0\t5\ta\t7\t+\nchr2\t0\t5\tb\t8\t-\n", [7, 8]),
    (ds.read_intervals, "1\t0\t5\ta\t7\n1\t5\t6\ta\t8\n", [7, 8]),
    (ds.read_intervals, "chr1 0 5\nchr1 4 6\n", [1, 1]),
    (ds.read_intervals, "start,end,value\n13/01/2026 9:00,2026-02-01,4\n", [4]),
]


@pytest.mark.parametrize(("reader", "content", "costs"), SAMPLES)
def test_format_is_detected_from_content(reader, content, costs):
    data = content if isinstance(content, bytes) else content.replace("\n", "\r\n").encode("utf-8-sig")
    for variant in (content, gzip.compress(data)):
        assert read_content(reader, variant).costs.tolist() == costs


def test_job_regret_equals_total_float():
    assert read_content(ds.read_path, PROJECT).vertex_marginals().regret.tolist() == [0, 0, 3, 0]


def test_chromosomes_do_not_overlap_each_other():
    assert read_content(ds.read_intervals, "chr1\t0\t5\ta\t7\nchr2\t0\t5\ta\t8\nchr1\t4\t9\ta\t2\n").solve().total == 15


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (ds.read_assignment, "3\n1 2 3\n4 5 6\n", "line 3.*needs 9 numbers, but 6 follow.*cut short"),
        (ds.read_assignment, "2\n1 2\n3 x\n", 'line 3: "x" is not a number'),
        (ds.read_assignment, "4\n1 1 5\n2 5 0\n", r"line 3: row or column 5 is outside 1\.\.4"),
        (ds.read_assignment, "4\n1 1 5\n1 1 0\n", "line 3.*duplicate.*line 2"),
        (ds.read_assignment, "4\n1 1 5\n2 2 1\n3 3", "line 4.*cut short"),
        (ds.read_assignment, f"{10**12}\n1 1 5\n", "line 1.*limit"),
        (ds.read_assignment, TSP.format("UPPER_ROW", "1 2"), "line 6.*cut short"),
        (ds.read_assignment, TSP.replace("3", str(10**12)), "line 2.*limit"),
        (ds.read_assignment, "TYPE: TSP\nDIMENSION: 3\nNODE_COORD_SECTION\n", "only explicit"),
        (ds.read_assignment, "p sp 2 0\n", "use dualsieve path"),
        (ds.read_assignment, to_npy_bytes(np.eye(3))[:-8], "cut short"),
        (ds.read_assignment, to_npy_bytes(np.array([[None]])), "not numeric"),
        (ds.read_assignment, gzip.compress(b"1," * 2**23) * 500, "expands past the limit"),
        (ds.read_path, "p sp 3 2\na 1 2 5\n", "line 1.*needs 2.*cut short"),
        (ds.read_path, "p sp 3 1\na 1 4 5\n", r"line 2: vertex 4 is outside 1\.\.3"),
        (ds.read_path, PROJECT.partition("4 1 0 0")[0], "cut short"),
        (ds.read_stable_set, f"p edge {10**12} 0\n", "line 1.*limit"),
        (ds.read_intervals, "chr1\t0\t5\ta\t7\nchr1\t9\t", "line 2.*cut short"),
    ],
)
def test_malformed_file_is_rejected(reader, content, message):
    with pytest.raises(ds.InvalidInput, match=message):
        read_content(reader, content)


FUZZ_TOKENS = [
    *(bytes([byte]) for byte in b' \t\n\r,;"-.:019eanp\x00\xff'),
    b"inf",
    b"1e400",
    b"9" * 25,
    "²".encode(),
    b"\n\n",
]


def generate_fuzz_input(rng):
    """Return a sample file, random bytes or random tokens, with up to four random edits."""
    sample = rng.choice(SAMPLES)[1]
    sample = sample.encode() if isinstance(sample, str) else sample
    random_bytes = rng.randbytes(rng.randint(0, 30))
    tokens = b"".join(rng.choices(FUZZ_TOKENS, k=rng.randint(0, 20)))
    data = rng.choice([sample, sample, random_bytes, tokens])
    for _ in range(rng.randint(0, 4)):
        offset = rng.randint(0, len(data))
        data = data[:offset] + rng.choice([b"", *FUZZ_TOKENS]) + data[offset + rng.randint(0, 4) :]
    return data


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fuzzed_input_is_read_or_raises_invalid_input():
    rng = random.Random(FIRST_SEED)
    for data in dict.fromkeys(generate_fuzz_input(rng) for _ in range(400 * ROUNDS)):
        print(data)
        for reader in (ds.read_assignment, ds.read_path, ds.read_stable_set, ds.read_intervals):
            with contextlib.suppress(ds.InvalidInput):
                assert isinstance(read_content(reader, data), ds.Constraint)


OPTIMA = {
    "assign/assign100.txt": 305,
    "assign/assign300.txt": 626,
    "assign/assign800.txt": 1552,
    "assign/assignp800.txt": 2239,
    "assign/assignp5000.txt": 48533,
    "dag/j301_1.sm": 38,
    "dag/j1201_1.sm": 99,
}


@pytest.mark.parametrize("name", OPTIMA)
def test_optima_match_published_values(data, name):
    constraint = (ds.read_path if name.startswith("dag") else ds.read_assignment)(data / name)
    marginals, optimum = constraint.marginals(), OPTIMA[name]
    assert marginals.optimum == constraint.costs[marginals.chosen].sum() == optimum
    gap = optimum // 100
    filtering = constraint.filter(optimum - gap if constraint.maximize else optimum + gap)
    np.testing.assert_array_equal(filtering.keep, marginals.regret <= gap)


def test_irregular_benchmark_files_are_handled(data):
    from scipy.optimize import linear_sum_assignment

    for path in (data / "atsp").glob("*.atsp"):
        numbers = path.read_text().split("EDGE_WEIGHT_SECTION")[1].replace("EOF", "").split()
        costs = np.array(numbers, float).reshape(-1, round(len(numbers) ** 0.5))
        np.fill_diagonal(costs, INF)
        assert ds.read_assignment(path).solve().total == costs[linear_sum_assignment(costs)].sum()
    with pytest.raises(ds.NotAcyclic):
        ds.read_path(data / "dag/rcsp1.txt")
    assert ds.read_path(data / "dag/rcsp15.txt").shape == (1960,)
    assert ds.read_stable_set(data / "graphs/GEOM20.col", data / "graphs/GEOM20.col.w").is_chordal
    assert not ds.read_stable_set(data / "graphs/mulsol.i.1.col").is_chordal
    assert ds.read_intervals(data / "intervals/simpleRepeats.chr1.bed.gz").shape == (72670,)


@pytest.mark.parametrize(
    ("tokens", "invalid_token"),
    [(f"{2**53} 1\n1 x", "x"), ("1e20 1\n1 x", "x"), (f"{2**53} 1\n1 {2**53 + 1}", str(2**53 + 1))],
)
def test_token_error_names_invalid_token(tokens, invalid_token):
    with pytest.raises(ds.InvalidInput, match=f'line 3: "{invalid_token}" is not a number'):
        ds.read_assignment(io.StringIO(f"2\n{tokens}\n"))
