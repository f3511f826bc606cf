"""Run a command that must succeed."""

import os
import subprocess


def run(*command, folder, **variables):
    environment = os.environ | variables
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
