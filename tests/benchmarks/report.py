"""One line for each figure, with its target."""


def figure(what, value, unit="", least=None, most=None):
    target = f"at least {least:,g}" if least is not None else f"at most {most:,g}" if most is not None else ""
    target = target if None in (least, most) else f"{least:,g} to {most:,g}"
    met = (least is None or value >= least) and (most is None or value <= most)
    shown = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    print(
        f"  {what:<66}{shown:>9} {unit:<10}{target:<18}{'' if not target else 'met' if met else 'MISSED'}", flush=True
    )
    return value
