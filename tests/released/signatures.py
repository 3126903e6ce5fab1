"""Describe the public interface of whichever sklearn-relia is imported."""

import inspect

import sklearn_relia
from sklearn_relia._cli import main


def parameters(item):
    """Return those that can be given by position, and the others, with defaults."""
    if not inspect.isfunction(item) and not inspect.isclass(item):
        return [], []
    if inspect.isclass(item) and issubclass(item, Exception):
        return [], []
    if isinstance(getattr(item, "__signature__", None), property):
        item = item.__init__  # The property describes a call of an instance.
    by_position, others = [], []
    for each in inspect.signature(item).parameters.values():
        text = str(each.replace(annotation=each.empty))
        (by_position if each.kind < each.KEYWORD_ONLY else others).append(text)
    # A protocol lends these to a class without parameters, until its first instance.
    if (by_position, others) == (["*args"], ["**kwargs"]):
        return [], []
    return by_position, others


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("sklearn_relia")]
    names = {name for base in ours for name in vars(base) if name[0] != "_"}
    # scikit-learn generates the requests, and their signatures are its own.
    for name in sorted(name for name in names if not name.endswith("_request")):
        member = getattr(cls, name)
        yield name, getattr(member, "__func__", member)


def interface():
    """Return the parameters of each public name, of its members, and of each verb."""
    found = {}
    for package in sklearn_relia.__all__:
        found[package] = [], []
        module = getattr(sklearn_relia, package)
        for name in getattr(module, "__all__", []):
            item = getattr(module, name)
            found[f"{package}.{name}"] = parameters(item)
            for member, value in members(item) if inspect.isclass(item) else ():
                found[f"{package}.{name}.{member}"] = parameters(value)
    for verb, command in main.commands.items():
        words = [
            word if each.required else f"{word}=optional"
            for each in command.params
            for word in each.opts
        ]
        found[f"sklearn-relia {verb}"] = (
            [word for word in words if word[0] != "-"],
            [word for word in words if word[0] == "-"],
        )
    return found
