import itertools
import random

from qiskit_stabverify.program.logic import ONE, ZERO, Logic


def evaluate(logic, value, bits):
    def atom_value(atom):
        if atom in logic.products:
            return all(evaluate(logic, factor, bits) for factor in logic.products[atom])
        return atom == 0 or bits[logic.writes[atom][0]]

    return sum(map(atom_value, value)) % 2


def test_normal_forms_keep_the_function_and_find_every_parity(scale):
    points = list(itertools.product((0, 1), repeat=4))
    parities = {
        tuple((sum(a * b for a, b in zip(mask, point)) + constant) % 2 for point in points)
        for mask in points
        for constant in (0, 1)
    }
    found = 0
    for seed in range(60 * scale):
        rng, logic = random.Random(seed), Logic()
        pool = [(frozenset([logic.write((at, 1))]), [p[at] for p in points]) for at in range(4)]
        pool += [(ONE, [1] * 16), (ZERO, [0] * 16)]
        for _ in range(12):
            (a, a_table), (b, b_table) = rng.choices(pool, k=2)
            value, table = rng.choice(
                [
                    (a ^ b, map(int.__xor__, a_table, b_table)),
                    (logic.all_of([a, b]), map(int.__and__, a_table, b_table)),
                    (logic.any_of([a, b]), map(int.__or__, a_table, b_table)),
                ]
            )
            table, normal = list(table), logic.normalize(value)
            assert [evaluate(logic, normal, point) for point in points] == table
            assert logic.is_parity(normal) == (tuple(table) in parities)
            found += logic.is_parity(normal) and not logic.is_parity(value)
            pool.append((rng.choice([value, normal]), table))
    assert found > 10


def test_spellings_of_one_function_share_an_atom():
    logic = Logic()
    a, b, c = (frozenset([logic.write((at, 1))]) for at in range(3))
    majority = logic.any_of(map(logic.all_of, ([a, b], [b, c], [a, c])))
    assert logic.normalize(majority) == logic.normalize(logic.choose(a ^ b, c, a))
