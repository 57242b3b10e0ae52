"""The option `integrated`: estimated biology, curves by sex, age and length, and their samples.

`structure` checks it. `integrated_graph` builds it on the population, the recruitment curve and
the reference points that every catch-at-age model has.
"""
