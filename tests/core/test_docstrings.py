import sys

from pydantic._internal._docs_extraction import extract_docstrings_from_cls

from cartera import catalogue
from cartera.core.docstrings import field_docstrings
from cartera.core.schema import Schema


def descendants(model):
    return {each for child in model.__subclasses__() for each in (child, *descendants(child))}


def test_every_models_docstrings_are_those_that_pydantic_reads():
    catalogue.by_name()
    models = [each for each in descendants(Schema) if each.__module__.startswith("cartera")]
    declared = [each for each in models if hasattr(sys.modules[each.__module__], each.__qualname__)]
    assert len(declared) > 500
    for model in declared:
        assert field_docstrings(model) == extract_docstrings_from_cls(model, use_inspect=True), model
