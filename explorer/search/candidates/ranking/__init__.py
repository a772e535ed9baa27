"""How much better a source explains an event than noise or a glitch does, and how often chance does as well.

| Module | Job |
|---|---|
| ``seeding`` | Which peaks in one detector are worth scoring |
| ``glitches`` | The price of the other explanations in each detector |
| ``records`` | Each detector's gaps, holes, noise level and glitches, cell by cell |
| ``streams``, ``coincidences`` | Seeds scored against the other detectors, in step and slid apart |
| ``scoring`` | The score that belongs to each refined event |
| ``rescoring``, ``seconding`` | What an event's best fit says that no template of the grid can |
| ``slides``, ``backgrounds`` | Which slides are made, and the background that they give together |
| ``grading``, ``rates`` | A candidate's grade in words, and its rate of false alarms |
| ``foreground``, ``p_astro`` | How often real mergers give each score, and the probability that a candidate is one |
"""
