"""Greeks: derivatives of an option's price, from the same points as the price.

    keys        what a spec may ask for
    moves       the option with one parameter moved, on the same noise
    ranges      how far each parameter can move, and how far is far
    rules       a Greek as a weighted sum of moved values, and its exact value
    likelihood  the scores of the likelihood ratio
    methods     which methods are valid for a payoff, and which are worth trying
    problem     the price and its Greeks, as one problem

qmcx/stages/greeks chooses among the rules. Glasserman (2004), "Monte Carlo Methods in Financial
Engineering", chapter 7.
"""
