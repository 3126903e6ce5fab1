"""The state of fitted solvers, from the private classes of earlier releases.

It becomes the plain values of today's format, from which the solver is rebuilt. Their
surrogates are kept as they were stored.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._assessment import (
    Scenario,
    SurrogateLimitState,
    SurrogateSensitivity,
    Verification,
)
from .._estimator import UPGRADES, State
from .._findings import relayed
from .._judge import verdict_on
from .._study import repeating_state
from ..inputs import Points
from ..solvers import BaseReliability
from ..surrogates import Observations
from ._modules import REPLACED, Record, converted

# These releases kept findings as text alone.
_VERDICTS = {"MET": "met", "NOT MET": "not_met", "UNDECIDED": "undecided"}
_UNTESTED = "The interval is narrow enough, but its claim was not fully tested."
_FITTED = (
    "The inputs were fitted to the rows of X. The interval does not cover the error of "
    "that fit; fit again for one that does."
)


def _findings(verdict: str, stop: str | None, message: str, warnings: Any) -> State:
    kind = _VERDICTS.get(verdict.partition(":")[0], "")
    roles: dict[str, list[str]] = {
        "verdict": [relayed(kind, verdict)],
        "stop": [stop or ""],
        "unconverged": [message],
        "warning": [text for text in warnings if text != f"Target {verdict}"],
    }
    return {
        role: [relayed("unknown", text).to_dict() for text in texts if text]
        for role, texts in roles.items()
    }


def _answer(result: Any) -> State | None:
    """Return the fields of an `Answer`, from the result of any question."""
    if result is None:
        return None
    old: State = vars(result)
    if "at_time" in old:
        more = {f"{name}_": old[name] for name in ("cumulative", "annual")}
        times = {"times": np.array(old["times"])}
        return {"estimates": old["at_time"], "values": times, "more": more}
    if "design" in old:
        values = {"design": old["design"], "cost": old["cost"], "_modes": old["modes"]}
        return {"estimates": old["estimates"], "values": values}
    if "values" in old:
        values = {"values": np.array(old["values"])}
        return {"estimates": old["estimates"], "values": values}
    return {"estimates": (result,)}


def _public(solver: Any, old: State) -> State:
    """Return the parameters, also those added since, and the fitted attributes."""
    state = {k: v for k, v in old.items() if k[0] != "_" or k == "_sklearn_version"}
    params = {
        name: old.get(name, getattr(solver, name, None))
        for name in solver._get_param_names()
    }
    return params | state | {"_started_with": params}


def _of_db6c00d(solver: Any, old: State) -> State:
    state = _public(solver, old)
    if "_summary" not in old:
        return {k: v for k, v in state.items() if k != "_started_with"}
    summary, fields = vars(old["_summary"]), old.get("_fields")
    judged = vars(summary["assessment"]) if summary["assessment"] else {}
    texts = judged.get("verdict", ""), summary["stop_reason"], judged.get("message", "")
    plain = {
        "inputs": fields.inputs if fields else summary["inputs"],
        "seed": summary["seed"],
        "setup": vars(summary["setup"]),
        "findings": _findings(*texts, summary["warnings"]),
        "notes": old["_notes"],
        "forecasts": None,
        "verification": summary["verification"] and tuple(summary["verification"]),
    }
    if judged:
        plain |= {name: _answer(judged[name]) for name in ("reference", "prior")}
        chances = tuple(each.pf for each in judged["evidence"])
        plain |= {"answer": _answer(judged["result"]), "evidence": chances}
    if study := old.get("_study"):
        whole, log = fields.expand if fields else np.asarray, study.log
        plain["study"] = {
            **{
                name: whole(getattr(log, name))
                for name in ("waiting", "pending", "asked")
            },
            "n_spent": log.n_spent,
            "n_events": study.n_events,
            "cut_short": study.cut_short,
            "unsaved": [],
            "journal": old.get("_journal") and vars(old["_journal"]),
        }
    return state | {"_plain": plain}


def _of_203cf03(solver: Any, old: State) -> State:
    state = _public(solver, old)
    if "X_" not in old:
        return {k: v for k, v in state.items() if k != "_started_with"}
    options, estimate, seed = (
        old.get("_options", {}),
        old.get("estimate_"),
        old["_seed"],
    )
    inputs, stop, message, verdict = old["inputs_"], old.get("stop_reason_", ""), "", ""
    numbered = [f"x{j}" for j in range(old["X_"].shape[1])]
    names = inputs.names if inputs else list(old.get("feature_names_in_", numbered))
    notes = [_FITTED] * (old["inputs"] == "empirical")
    verification = tuple(old["_verification"]) if "verification_" in old else None
    plain = {"inputs": inputs, "seed": seed, "notes": notes, "forecasts": None}
    if estimate:
        # That release called a study converged before its testing runs.
        untested = stop is None or old.get("_cut_short", False)
        message = estimate.message or _UNTESTED * untested
        state["estimate_"] = estimate = replace(
            estimate, on_surrogate=True, warnings=tuple(notes)
        )
        state["reference_estimate_"] = estimate
        state |= {"converged_": not message} if "converged_" in old else {}
        if (target := options.get("target_beta")) is not None:
            verdict = verdict_on([estimate], target, not message)
        plain |= {
            "answer": _answer(estimate),
            "reference": None,
            "prior": None,
            "evidence": (),
        }
    plain |= {
        "setup": {
            "solver": type(solver).__name__,
            "names": names,
            "parts": old["_parts"],
            "options": options,
            "random_state": repeating_state(seed, old["random_state"]),
        },
        "findings": _findings(
            verdict, stop, message, [*notes, *(verification or ())[3:4]]
        ),
        "verification": verification,
    }
    if "_ledger" in old and inputs is not None:
        ledger = vars(old["_ledger"])
        plain["study"] = {
            **{name: ledger[name] for name in ("waiting", "pending", "n_spent")},
            "asked": np.frombuffer(b"".join(ledger["_turns"])).reshape(-1, len(names)),
            "n_events": old["_n_events"],
            "cut_short": old["_cut_short"],
            "unsaved": [],
            "journal": None,
        }
    return state | {"_plain": plain}


def _sensitivity(state: State) -> State:
    surrogate, inputs = state.pop("_surrogate"), state["_inputs"]
    # Only the system's value at the runs was kept, so the modes are predicted.
    X = inputs.to_physical(state.pop("_runs"))
    runs = Observations(inputs, X, surrogate.predict(X))
    limit_state = SurrogateLimitState(
        surrogate, runs, state["_system"], Scenario(inputs)
    )
    sensitivity = object.__new__(SurrogateSensitivity)
    sensitivity.__setstate__(state | {"_limit_state": limit_state, "_warnings": []})
    return vars(sensitivity)


REPLACED["_analyses", "Curve"] = Record
# A bound method of it was stored too.
REPLACED["_study", "ErrorSampling"] = type("Old", (Record,), {"applied_to": None})
REPLACED["solvers", "Points"] = Points
REPLACED["solvers", "Verification"] = Verification
REPLACED["solvers", "SurrogateSensitivity"] = converted(
    SurrogateSensitivity, _sensitivity
)
UPGRADES[BaseReliability, 0] = _of_203cf03
UPGRADES[BaseReliability, 1] = _of_db6c00d
