from qiskit_stabverify.testing.recipes import Recipe, Statement, walk
from qiskit_stabverify.testing.shrinking import shrink


def test_blocks_conditions_and_wires_all_shrink():
    def attempt(recipe):
        branches = (step for step in walk(recipe.statements) if step.method == "if_test")
        inside = (step for branch in branches for step in walk((branch,)))
        return recipe if any(step.method == "cz" for step in inside) else None

    h, cz = Statement("h", (0,)), Statement("cz", (4, 2))
    branch = Statement("if_test", clbits=(3, 1), blocks=((h,), (h, cz, h)))
    start = Recipe(5, 4, (h, Statement("for_loop", value=3, blocks=((h, branch),)), cz))
    small = Statement("if_test", clbits=(0,), value=0, blocks=((Statement("cz", (1, 0)),),))
    assert shrink(start, start, attempt) == (Recipe(2, 1, (small,)),) * 2


def test_gates_that_cancel_go_together():
    x, h, s = (Statement(name, (0,)) for name in "xhs")

    def attempt(recipe):
        steps = recipe.statements
        return True if h in steps and s in steps and steps.count(x) % 2 == 0 else None

    assert shrink(Recipe(1, 0, (x, h, x, s)), True, attempt)[0].statements == (h, s)
