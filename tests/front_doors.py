"""Lists the imports that bypass another package's `__init__.py`. `./run lint` runs this.

A module may import the modules of its own package, and those of the packages that contain it. Of
any other package, it may import only the names in that package's `__init__.py`.
"""

import ast
import sys
from pathlib import Path


def imported_names(node, package):
    """Yields the full name of each thing that an import statement takes, as a tuple of words."""
    for alias in node.names:
        module = node.module or "" if isinstance(node, ast.ImportFrom) else ""
        level = getattr(node, "level", 0)
        start = package[: len(package) - level + 1] if level else ()
        words = (*start, *filter(None, module.split(".")), *alias.name.split("."))
        yield words[1:] if words[0] == "gnuradio" else words


def trespasses(root):
    for path in sorted(root.rglob("*.py")):
        package = (root.name, *path.relative_to(root).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text())):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            for name in imported_names(node, package):
                shared = max(k for k in range(len(package) + 1) if name[:k] == package[:k])
                door, *behind = name[shared:] or [""]
                is_package = shared and root.parent.joinpath(*name[:shared], door).is_dir()
                if is_package and (behind[1:] or any(word.startswith("_") for word in behind)):
                    yield f"{path}:{node.lineno}: take {'.'.join(name)} from {door}/__init__.py"


if __name__ == "__main__":
    sys.exit("\n".join(trespasses(Path(__file__).parent.parent / "python/ris")) or 0)
