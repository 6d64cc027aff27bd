"""What pyproject.toml declares is what the package needs."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest


@pytest.fixture(scope="module")
def project(repository):
    return tomllib.loads((repository / "pyproject.toml").read_text("utf-8"))


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_each_dependency_is_used_and_each_import_is_declared_with_a_lower_bound(repository, project):
    tops = {name.split(".")[0] for path in (repository / "knjax").rglob("*.py") for name in imported(path)}
    tops.add("flatbuffers")  # jax.export needs it, and JAX does not ask for it
    tops.add("ml_dtypes")  # JAX imports it, and one release of it is slow to load
    homes = packages_distributions()
    used = {homes[top][0].lower().replace("_", "-") for top in tops - sys.stdlib_module_names - {"knjax"}}
    assert used == {re.match(r"([\w-]+)>=\d", line)[1] for line in project["project"]["dependencies"]}


def test_every_data_file_goes_into_the_wheel(repository, project):
    patterns = project["tool"]["setuptools"]["package-data"]["*"]
    packages = [path.parent for path in (repository / "knjax").rglob("__init__.py")]
    shipped = {
        path for package in packages for pattern in (*patterns, "*.py") for path in package.glob(pattern)
    }
    files = {path for path in (repository / "knjax").rglob("*") if path.is_file() and path.suffix != ".pyc"}
    assert files - shipped == set()
