"""The commands of the earlier releases, oldest first, which the upgrade stage names in SIPAUTH_RELEASES."""

import os
import unittest

RELEASES = os.environ["SIPAUTH_RELEASES"].split(":")


def with_each_release(case, releases=RELEASES):
    """The tests of a class once for each release, whose command they find in `self.release`."""
    cases = [type(f"{case.__name__}[{release}]", (case,), {"release": release}) for release in releases]
    return unittest.TestSuite(map(unittest.defaultTestLoader.loadTestsFromTestCase, cases))
