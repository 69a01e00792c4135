# Writes a stiff mechanism of `species` species and three times as many reactions.
#
# Each species decays into the next, combines with a nearby one into a third, and splits into two
# nearby ones. Every tenth species takes one of five radicals as its partner, which gives the few
# dense rows and columns of a real mechanism.

# The generator of Park and Miller: every awk writes the same model.
function below(limit) {
    seed = seed * 16807 % 2147483647
    return seed % limit
}

function near(i, reach) {
    return (i + 1 + below(reach)) % species
}

BEGIN {
    seed = 1
    print "ode_system! {\n    struct Mechanism;"
    for (i = 0; i < species; i++) {
        partner = i % 10 == 0 ? below(5) : near(i, 8)
        printf "    param k%d = %de%d, q%d = %de%d, s%d = %de-2;\n", i, 1 + below(9), below(6) - 2, i, 1 + below(9), below(4), i, 1 + below(9)
        printf "    state Y%d = %d;\n", i, i % 3 == 0
        printf "    Y%d -> Y%d: k%d;\n", i, (i + 1) % species, i
        printf "    Y%d + Y%d -> 2 Y%d: q%d;\n", i, partner, near(i, 16), i
        printf "    Y%d -> 0.3 Y%d + 0.7 Y%d: s%d;\n", i, near(i, 8), near(i, 16), i
    }
    print "}"
}
