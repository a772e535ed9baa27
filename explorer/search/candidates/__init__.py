"""From triggers to candidates: refinement, the χ² veto, loud events and gates, ranking and time slides."""
