import pytest

from qiskit_stabverify.testing.recipes import Recipe, Statement


@pytest.mark.parametrize("method", ["if_test", "switch"])
def test_the_code_of_nested_and_empty_blocks_runs(method):
    x, z = (Statement("x", (0,)),), (Statement("z", (0,)),)
    inner = Statement(method, clbits=(1,), blocks=((), x))
    recipe = Recipe(1, 2, (Statement(method, clbits=(0,), blocks=((inner,), (inner, *z))),))
    namespace = {}
    exec(recipe.code(), namespace)
    assert namespace["circuit"] == recipe.build()
    assert [len(block) for block in namespace["circuit"].data[0].operation.blocks] == [1, 2]
