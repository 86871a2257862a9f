import json
import os
import re
import signal
import threading
import unittest
from pathlib import Path

import rel

UNIT = "param r = 1.0; state Up, Down; Up -> Down rate r; Down -> Up rate 3; query A = steady(Up)"
ENDLESS = "at(Up, 5) using simulation"


def loaded():
    model = rel.Model()
    model.load_text(UNIT)
    model.set_option("time-limit", "60s")
    model.set_option("precision", 1e-9)
    return model


class Module(unittest.TestCase):
    def test_values_and_tables(self):
        model = loaded()
        model.set("r", 9)
        self.assertEqual((model.parameters, model.queries), ({"r": 9}, ["A"]))
        self.assertAlmostEqual(model.evaluate("A").value, 0.25)
        table = model.evaluate("occupancy").table
        self.assertAlmostEqual(table.values[table.row_names.index("Down"), 0], 0.75)
        self.assertEqual(table.errors.shape, table.values.shape)

    def test_errors(self):
        with self.assertRaises(rel.Error) as caught:
            rel.Model().load_text("\nlet a = b", "x.rel")
        self.assertEqual(caught.exception.diagnostics, [rel.Diagnostic(True, "x.rel", 2, 9, "unknown name 'b'")])

    def test_host_function(self):
        model = rel.Model()
        model.define("inverse", 1, lambda x: 1 / x)
        model.load_text("")
        self.assertEqual(model.evaluate("inverse(4)").value, 0.25)
        self.assertRaises(ZeroDivisionError, model.evaluate, "inverse(0)")

    def test_another_thread_runs_and_cancels(self):
        model = loaded()
        started = threading.Event()
        model.on_progress(lambda what, done, total: started.set())
        threading.Thread(target=lambda: started.wait() and model.cancel()).start()
        self.assertEqual(model.evaluate(ENDLESS).shortfall, "interrupted")

    def test_interrupt(self):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        model = loaded()
        model.on_progress(lambda what, done, total: os.kill(os.getpid(), signal.SIGINT))
        self.assertRaises(KeyboardInterrupt, model.evaluate, ENDLESS)

    def test_grammar(self):
        grammar = json.loads(Path("prefix/share/rel/rel.tmLanguage.json").read_text())

        def scope(text):
            return next(p.get("name") or p["captures"]["1"]["name"]
                        for p in grammar["patterns"] if re.match(p["match"], text))

        self.assertEqual([scope(text).split(".")[0] for text in ("# a", "param a", "after", "5 h", "steady(")],
                         ["comment", "storage", "keyword", "constant", "support"])


unittest.main()
