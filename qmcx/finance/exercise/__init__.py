"""Bermudan and American options, by regression. Importing this package loads nothing more.

keys, reading  the spec's keys, and the option that they describe
grid           the times at which a policy looks at a path
features       what the regression sees there
regression     the backward pass that fits a policy
policy         the fitted exercise rule and its hedge
problem        the valuation that follows a policy; `lognormal` is its fast path
dual           the upper bound, which says how much the policy loses
stage          the entry in the registry; `training` runs its pilots
"""
