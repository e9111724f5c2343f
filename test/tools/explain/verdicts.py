"""What the suites on reading and diagnosis expect of a report."""

import json

import harness
import scene

GOOD = scene.login()
BAD = scene.login(scene.credentials(password="other"), status=403)


class TestCase(harness.TestCase):
    def report(self, trace, status, *options, password=harness.PASSWORD):
        """The JSON report, for which the command must exit with `status`."""
        data = trace if isinstance(trace, bytes) else "".join(trace).encode()
        result = harness.sipauth("explain", "--json", *options, stdin=data, password=password)
        self.assertEqual(result.returncode, status, (result.stdout + result.stderr).decode())
        report = json.loads(result.stdout)
        self.assertEqual(report["summary"]["no_verdict"] is not None, status == 2)
        return report

    def any_report(self, trace, password=harness.PASSWORD):
        """The exit status and the JSON report."""
        result = harness.sipauth("explain", "--json", stdin=trace, password=password)
        return result.returncode, json.loads(result.stdout)

    def outcomes(self, *args, **options):
        """For each exchange, its verdict and then its findings."""
        return [[exchange["verdict"], *(finding["name"] for finding in exchange["findings"])]
                for exchange in self.report(*args, **options)["exchanges"]]

    def text(self, trace, *options):
        data = trace if isinstance(trace, bytes) else "".join(trace).encode()
        return harness.sipauth("explain", *options, stdin=data).stdout.decode()

    def assert_reads(self, wrap, *warnings, ends=None):
        """`wrap` makes a trace of messages. Both a good and a bad login must come through it."""
        for messages, status, outcome, digest in ((GOOD, 0, ["authenticated"], "right"),
                                                  (BAD, 1, ["rejected", "wrong_password"], "wrong")):
            report = self.report(wrap(messages), status)
            exchange, = report["exchanges"]
            self.assertEqual([exchange["verdict"], *(finding["name"] for finding in exchange["findings"])],
                             [*outcome, *warnings])
            self.assertEqual([[choice["digest"] for choice in request["chosen"]] for request in exchange["requests"]],
                             [[], [digest]])
            self.assertEqual((exchange["user_agent"], report["summary"]["skipped"]), ("Phone/1", {}))
            if ends:
                self.assertEqual((exchange["source"], exchange["server"]), ends)

    def assert_no_verdict(self, trace, cause):
        """Nobody is blamed, and the output does not pass for a clean bill."""
        summary = self.report(trace, 2)["summary"]
        self.assertEqual((summary["failed"], summary["findings"]), (0, {}))
        self.assertIn(cause, summary["skipped"])
        self.assertIn("and no verdict: " + summary["no_verdict"], self.text(trace))
