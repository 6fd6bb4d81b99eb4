"""MkDocs hook: a page for each script in examples/, with the output and plots that it produces at build time."""

import ast
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

SITE_DIRECTORY = Path(__file__).parent
SCRIPTS = sorted(SITE_DIRECTORY.parents[1].glob("examples/*.py"))
CAPTION = "*The regrets and the optimum of the script's first constraint alone, as `dualsieve.plot` draws them.*"


def on_config(config):
    section = next(entry["Examples"] for entry in config.nav if "Examples" in entry)
    section.append("examples/index.md")
    section.extend(f"examples/{script.stem}.md" for script in SCRIPTS)


def on_files(files, config):
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(_run_script, SCRIPTS))
    index = ["# Gallery", "The scripts in `examples/`. Their output and pictures were made as this site was built."]
    for script, (stdout, image_files) in zip(SCRIPTS, runs, strict=True):
        images = []
        for name, content in image_files.items():
            files.append(File.generated(config, f"examples/{script.stem}/{name}", content=content))
            images.append(f'<img class="example" src="{script.stem}/{name}" alt="A plot for {script.name}">')
        if "first-constraint.png" in image_files:
            images.append(CAPTION)
        files.append(File.generated(config, f"examples/{script.stem}.md", content=_render_page(script, stdout, images)))
        summary = _read_description(script).partition("\n\n")[0]
        index += [f"## [{_format_title(script)}]({script.stem}.md)", summary, *images]
    files.append(File.generated(config, "examples/index.md", content="\n\n".join(index)))


def _run_script(script):
    """Return the stdout of ``script`` and its image files by name."""
    with tempfile.TemporaryDirectory() as output_directory:
        command = [sys.executable, SITE_DIRECTORY / "run_example.py", script, output_directory]
        run = subprocess.run(command, capture_output=True, text=True)
        if run.returncode:
            raise PluginError(f"examples/{script.name} failed:\n{run.stderr}")
        image_files = [path for path in sorted(Path(output_directory).iterdir()) if path.suffix in (".png", ".svg")]
        return run.stdout, {path.name: path.read_bytes() for path in image_files}


def _format_title(script):
    return script.stem.replace("_", " ").capitalize()


def _read_description(script):
    return ast.get_docstring(ast.parse(script.read_text("utf-8"))) or ""


def _render_page(script, stdout, images):
    parts = [
        f"# {_format_title(script)}",
        _read_description(script),
        "## Output",
        f"```console\n$ python examples/{script.name}\n{stdout}```",
        *images,
        "## Code",
        f"````python\n{script.read_text('utf-8')}````",
    ]
    return "\n\n".join(parts)
