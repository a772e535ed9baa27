"""The paper's search as it is written (section IV): the reference against which the fast path is tested.

Each template is correlated with each detector by one long FFT, shifted between samples by Shannon's theorem, and
projected on the helicity plane at every time and in every direction.
"""

import numpy as np

from explorer.arrays import Array, Complex, Real
from explorer.physics.response import helicity_basis
from explorer.search.filtering.residual import UNIT, Spectra
from explorer.search.filtering.triggers import GroupScan, PreparedSegment
from explorer.search.kernels.brute_force import project_everywhere
from explorer.search.kernels.filtering import BOUND_BIN
from explorer.search.kernels.pruning import FINE
from explorer.search.planning.plan import Plan
from explorer.search.runtime.fft import BACKWARD, aligned, transform

_TILE = 1024


def correlate(plan: Plan, spectra: Spectra, template: int, steps: int = FINE) -> tuple[Complex, Real]:
    """C by detector, fine step and sample, with unit variance in each quadrature; and each detector's σ."""
    segment, f = spectra.segment, spectra.frequencies
    rest = plan.bank.family.templates(plan.bank.table[template : template + 1], f)[0] * f ** (7 / 6) / UNIT
    edges = np.append(f, f[-1] + 1 / segment.seconds) - 0.5 / segment.seconds
    sigma = UNIT * np.sqrt([plan.whiteners[row].chirp_power(edges) @ np.abs(rest) ** 2 for row in segment.stretch.rows])
    size = segment.seconds * plan.rate
    source, correlations = aligned(size), aligned(len(sigma), steps, size)
    one_step = np.exp(2j * np.pi * f / (steps * plan.rate))
    for index in np.flatnonzero(sigma):
        product = spectra.values[index] * rest.conj() / sigma[index]
        for step in range(steps):
            source[:] = 0
            source[spectra.first_bin : spectra.first_bin + len(f)] = product
            transform(size, BACKWARD)(source, correlations[index, step])
            product *= one_step
    return correlations, sigma


def scan_group(plan: Plan, prepared: PreparedSegment, templates: range, stop: Array) -> GroupScan:
    """Run templates over a segment. Returns early, incomplete, once ``stop[0]`` is set."""
    segment = prepared.spectra.segment
    stretch, scanned, floor = segment.stretch, GroupScan.empty(plan, segment, templates), prepared.floor(plan)
    triggers, bounds = scanned.triggers, scanned.bounds
    firsts, last = plan.samples(segment, plan.bank.durations[templates.start : templates.stop])
    for index, (template, first) in enumerate(zip(templates, firsts.tolist(), strict=True)):
        if first >= last:
            continue
        correlations, sigma = correlate(plan, prepared.spectra, template)
        real, imag = correlations.real.copy(), correlations.imag.copy()
        basis = helicity_basis(stretch.network, stretch.directions, sigma).astype(np.float32)
        power, where = np.zeros(last - first, np.float32), np.zeros(last - first, np.int32)
        for start in range(0, last - first, _TILE):
            if stop[0]:
                return scanned
            tile = slice(start, start + _TILE)
            project_everywhere(
                real, imag, stretch.tree.delays, basis, first + start, plan.stride, power[tile], where[tile]
            )
        samples = np.arange(first, last)
        np.maximum.at(bounds.by_time, samples // BOUND_BIN, power)
        bounds.by_template[index], bounds.sample[index] = power.max(), first + power.argmax()
        for at in np.flatnonzero(power > floor[samples // plan.cell]):
            cell = samples[at] // plan.cell
            if power[at] > triggers.power[cell]:
                triggers.power[cell], triggers.template[cell] = power[at], template
                triggers.sky[cell], triggers.step[cell] = where[at] // FINE, samples[at] * FINE + where[at] % FINE
    return scanned
