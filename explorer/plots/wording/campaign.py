"""A campaign, in words."""

from explorer.studies.campaign import Campaign
from explorer.studies.campaign.summaries import summary


def campaign_line(campaign: Campaign) -> str:
    totals = summary(campaign)
    text = (
        f"Found {totals['found']} of {totals['trials']} sources, where theory predicts {totals['predicted_found']:.0f}."
    )
    text += f" False alarms: {totals['false_alarms']}."
    pvalue = totals["pp_ks_pvalue"]
    return text + ("" if pvalue is None else f" The P–P curve has a KS p-value of {pvalue:.2f}.")
