import ast
from collections import defaultdict
from pathlib import Path

import dimod_qudit as dq


def test_no_two_classes_share_a_name():
    files = defaultdict(list)
    for path in Path(dq.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ClassDef):
                files[node.name.lstrip("_")].append(path)
    assert len(files) > 200
    assert not {name: paths for name, paths in files.items() if len(paths) > 1}
