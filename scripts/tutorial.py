"""Run the commands of docs/tutorial.md as they are written: tutorial.py FOLDER [--renew-pictures]."""

import os
import re
import subprocess
import sys
from pathlib import Path

from PIL import Image

PAGE = Path(__file__).parents[1] / "docs/tutorial.md"


def main(folder: Path, renew_pictures: bool) -> None:
    text = PAGE.read_text()
    commands = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
    folder.mkdir(parents=True, exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["bash", "-euc", commands], cwd=folder, env=os.environ | {"PATH": path}, check=True)
    # Each picture is a figure of the first report that has one of that name.
    for link in re.findall(r"!\[.*?\]\((.*?)\)", text):
        with Image.open(min(folder.glob(f"survey/*/report/{Path(link).name}"))) as picture:
            if renew_pictures:
                picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(PAGE.parent / link, optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--renew-pictures" in sys.argv[2:])
