"""Tests of the firmware need its toolchain. They skip without one, except in CI."""

import functools
import os
import shutil

import pytest

from mastage.firmware.chip import HarnessError, load_harness


def require_toolchain():
    if lacking := _lacking():
        reason = f"the firmware's toolchain is incomplete: {lacking}"
        if os.environ.get("CI") == "true":
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)


@functools.cache
def _lacking():
    if missing := [tool for tool in ("make", "cc", "avr-gcc") if not shutil.which(tool)]:
        return f"no {' or '.join(missing)}. On Debian: apt install make gcc gcc-avr avr-libc"
    try:
        load_harness()
    except HarnessError as error:
        return str(error)
    return None
