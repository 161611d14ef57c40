"""`pyb3 doctor`."""

import typer


def doctor() -> None:
    """Check Python, JAGS and R, and say how to fix them.

    It also checks JAGS's modules, rpy2 and R's packages. R and all that goes with it are optional:
    the exit status is 1 only if JAGS does not work.

    Example:
      pyb3 doctor
    """
    from pyb3.doctor import examine

    findings = examine()
    width = max(len(finding.name) for finding in findings) + 2
    for finding in findings:
        typer.echo(f"{finding.status:8}{finding.name:{width}}{finding.detail}")
        if finding.fix:
            typer.echo(f"{'':{8 + width}}{finding.fix}")
    raise typer.Exit(1 if any(f.is_required and f.status != "ok" for f in findings) else 0)
