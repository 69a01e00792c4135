# Writes a stiff, sparse reaction mechanism with one scalar equation for each of `species` species.
#
# Each species decays into the next, and combines with a nearby one into a third. Every tenth
# reaction takes one of five radicals as its partner, which gives the few dense rows and columns
# of a real mechanism.

# The generator of Park and Miller: every awk writes the same model.
function below(limit) {
    seed = seed * 16807 % 2147483647
    return seed % limit
}

function change(s, term) {
    terms[s] = terms[s] " " term
}

BEGIN {
    seed = 1
    print "ode_system! {\n    struct Mechanism;"
    for (i = 0; i < species; i++) {
        partner = i % 10 == 0 ? below(5) : (i + 1 + below(8)) % species
        product = (i + 1 + below(16)) % species
        printf "    param k%d = %de%d, q%d = %de%d;\n", i, 1 + below(9), below(6) - 2, i, 1 + below(9), below(4)
        printf "    state y%d = %d;\n", i, i % 3 == 0
        printf "    let decay%d = k%d*y%d;\n", i, i, i
        printf "    let pairing%d = q%d*y%d*y%d;\n", i, i, i, partner
        change(i, "- decay" i " - pairing" i)
        change((i + 1) % species, "+ decay" i)
        change(partner, "- pairing" i)
        change(product, "+ 2*pairing" i)
    }
    for (i = 0; i < species; i++) {
        sub(/^ \+/, "", terms[i])
        printf "    dy%d/dt =%s;\n", i, terms[i]
    }
    print "}"
}
