import pytest

from housecon import InputError
from housecon.blocks.household_types import HouseholdsSpec, HouseholdTypes
from housecon.language.model import load_model


def test_a_lead_among_the_probits_variables_is_refused():
    table = load_model("meen2011/households").spec.blocks["households"]
    spec = HouseholdsSpec.model_validate(table | {"columns": table["columns"] | {"expected": "price(+1)"}})
    with pytest.raises(InputError, match=r"(?s)columns.expected.*has a lead"):
        HouseholdTypes(spec)
