"""Bermudan and American options. Importing this package loads nothing more.

    grid ─► features ─► policy ─► problem
                           ▲  └──► dual
                        training

`grid` says where a path is looked at, and `features` what is seen there. `training` fits a
`policy` to those. `problem` values the policy, and `dual` bounds what it leaves.
`lognormal` is the quick way for the commonest case, and qmcx/stages/exercise_plan.py runs them all.
"""
