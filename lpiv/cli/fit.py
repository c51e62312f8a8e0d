"""``lpiv fit``: a formula on data files."""

import argparse
from typing import Any

import lpiv
from lpiv.cli import inputs, outputs
from lpiv.cli.advice import in_options
from lpiv.cli.console import note
from lpiv.errors import LPIVError, check_alpha, listing


def run(args: argparse.Namespace) -> None:
    """Read the files, fit, write the outputs and print the summary."""
    alpha = check_alpha(args.alpha)
    outputs.check_outputs(args.out, args.files)
    if args.band and not any(path.suffix.lower() in outputs.FIGURES for path in args.out):
        raise LPIVError("--band is for a figure. Add one, as in --out response.png.")
    options = _fit_options(args)
    model = lpiv.LPIV.from_formula(
        args.formula,
        inputs.load(args),
        context={},
        sample=args.sample and tuple(None if end in (".", "") else end for end in args.sample),
        **_given(args, "horizons regime missing common_sample control_lags weights effects"),
    )
    results = model.fit(**options)
    try:
        print(results.summary(alpha=alpha).as_text(advice=in_options), flush=True)
    finally:  # a reader such as `head` that leaves early must not cost the files
        for path in args.out:
            outputs.write(results, path, alpha, args.band or "pointwise")
    if args.out:
        note(f"Wrote {listing(args.out)}.")


def _given(args: argparse.Namespace, names: str) -> dict[str, Any]:
    """Leave out the options that were not given, so that the library's own defaults hold."""
    given = {name: value for name in names.split() if (value := getattr(args, name)) is not None}
    return given | {name: None for name in ("folds", "effects") if given.get(name) == "none"}


def _fit_options(args: argparse.Namespace) -> dict[str, Any]:
    options = _given(args, "folds buffer weighting adjust cov_type")
    options |= _given(args, "difference drift breaks bias_correction")
    options |= {"learner": _learner(args), "n_jobs": args.jobs}
    options["cov_kwds"] = _given(args, "maxlags kernel n_terms use_correction")
    if args.jackknife:
        options["adjust"] = "jackknife"
    if args.keep:
        options["keep"] = "own" if args.keep == ["own"] else args.keep
    if args.cluster is not None:
        if options.setdefault("cov_type", "cluster") != "cluster":
            raise LPIVError(f"--cluster contradicts --cov-type {args.cov_type}. Give one of them.")
        options["cov_kwds"]["groups"] = args.cluster
    return options


def _learner(args: argparse.Namespace) -> Any:
    if args.factors is not None and args.learner != "pcr":
        raise LPIVError("--factors is for --learner pcr. Add that, or leave it out.")
    if args.penalty is not None and args.learner not in (None, "lasso", "post-lasso"):
        raise LPIVError("--penalty is for --learner lasso or post-lasso. Leave it out.")
    if args.factors is not None:
        return lpiv.PCR(args.factors)
    if args.penalty is not None:
        return lpiv.Lasso(args.penalty, post=args.learner == "post-lasso")
    return args.learner
