"""The checks of layers and includes must be able to fail."""

import json
import tempfile
import unittest
from pathlib import Path

import alone
import layers

TABLE = """# Architecture

## Layers

| folder | job |
|---|---|
| `grammar` | |
| `runtime/low` | |
| `runtime/high` | |
"""


class Checks(unittest.TestCase):
    def setUp(self):
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.write({
            "docs/architecture.md": TABLE,
            "grammar/word.h": "struct Word {};\n",
            "runtime/low/a.h": '#include "word.h"\nWord a();\n',
            "runtime/low/a.cpp": '#include "low/a.h"\n',
            "runtime/high/b.h": '#include "low/a.h"\nWord b();\n',
        })

    def write(self, files):
        for name, text in files.items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.root / name).write_text(text)

    def layer_faults(self):
        return "\n".join(layers.faults(self.root))

    def include_faults(self):
        compiler = f"c++ -I{self.root}/grammar -I{self.root}/runtime"
        commands = [{"file": str(file), "command": f"{compiler} -o x.o -c {file}"} for file in self.root.rglob("*.cpp")]
        self.write({"commands.json": json.dumps(commands)})
        return "\n".join(alone.faults(self.root, self.root / "commands.json"))

    def test_a_sound_tree_passes(self):
        self.assertEqual(self.layer_faults(), "")
        self.assertEqual(self.include_faults(), "")

    def test_an_upward_include_fails_however_it_is_spelt(self):
        for name in ('"high/b.h"', '"../high/b.h"', "<high/b.h>"):
            self.write({"runtime/low/a.cpp": f"\n#include {name}\n"})
            self.assertIn("runtime/low/a.cpp:2: runtime/low includes", self.layer_faults())

    def test_an_unlisted_folder_fails(self):
        self.write({"runtime/new/c.h": ""})
        self.assertIn("not in the table", self.layer_faults())

    def test_a_confined_library_fails_elsewhere(self):
        self.write({"runtime/high/b.h": "#include <llvm/IR/Module.h>\n"})
        self.assertIn("only compiler/jit", self.layer_faults())

    def test_a_missing_include_fails(self):
        self.write({"runtime/high/b.h": "Word b();\n", "runtime/high/c.cpp": "Word c();\n"})
        found = self.include_faults()
        self.assertIn("b.h does not compile", found)
        self.assertIn("c.cpp does not compile", found)

    def test_a_precompiled_header_hides_no_missing_include(self):
        users = {f"runtime/high/u{i}.cpp": '#include "syntax.h"\nTree u();\n' for i in range(alone.FEWEST_USERS)}
        self.write({"grammar/syntax.h": "#pragma once\nstruct Tree {};\n", **users})
        self.assertEqual(self.include_faults(), "")
        self.write({
            "runtime/high/c.h": "Tree c();\n",
            "runtime/high/c.cpp": '#include "high/c.h"\n#include "syntax.h"\n',
            "runtime/high/d.cpp": "Tree d();\n",
        })
        found = self.include_faults()
        self.assertIn("c.h does not compile", found)
        self.assertIn("d.cpp does not compile", found)


if __name__ == "__main__":
    unittest.main()
