"""Run the command-line interface in the test process."""

import json

import pytest
from typer.testing import CliRunner

from dualsieve._cli.main import app


def run_cli(*arguments, status=0, text=None):
    result = CliRunner().invoke(app, list(map(str, arguments)), input=text, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def run_cli_json(*arguments, **options):
    return json.loads(run_cli(*arguments, "--format", "json", **options).stdout, parse_constant=pytest.fail)
