from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from market.auctions.rules.causes import Outcome
from market.auctions.rules.clearing import Terms, clear
from market.auctions.rules.offers import Bid, Block
from market.rule_sets import RULE_SETS

# Few prices, sizes and times, so that ties are common; 1.5 and 52 MW are faulty under some rules.
blocks = st.builds(
    Block,
    st.sampled_from(["1", "1.5", "2", "5", "5", "10", "10", "17", "30", "52"]).map(Decimal),
    st.sampled_from(["0", "10", "10.01", "25", "40", "70"]).map(Decimal),
    st.booleans(),
)
bids = st.lists(
    st.builds(
        Bid,
        st.sampled_from("ABCDEFGH"),
        st.integers(0, 2).map(lambda n: datetime(2025, 11, 28, tzinfo=UTC) + timedelta(minutes=n)),
        st.lists(blocks, min_size=1, max_size=4).map(tuple),
        st.none() | st.just(Decimal(60)),
    ),
    min_size=2,
    max_size=10,
    unique_by=lambda bid: (bid.unit, bid.received),
)
terms = st.builds(
    Terms,
    st.sampled_from(list(RULE_SETS.values())),
    st.integers(1, 90).map(Decimal),
    st.none() | st.sampled_from([Decimal(10), Decimal(40)]),
    st.none() | st.integers(0, 15_000).map(Decimal),
    st.just(10),
    st.sampled_from([Decimal(0), Decimal(5), Decimal(20)]),
)


@given(bids.flatmap(lambda sent: st.tuples(st.just(sent), st.permutations(sent))), terms)
def test_shuffling_the_bids_changes_nothing(orders, terms):
    assert clear(orders[0], terms) == clear(orders[1], terms)


@given(bids, terms)
def test_auc_7_each_block_has_one_outcome_that_agrees_with_its_award(bids, terms):
    lines = clear(bids, terms).lines
    sent = Counter((bid.unit, bid.received, block) for bid in bids for block in bid.blocks)
    assert Counter((line.bid.unit, line.bid.received, line.block) for line in lines) == sent
    for line in lines:
        assert (line.cause.outcome is Outcome.AWARDED) == (line.awarded_mw == line.block.mw)
        assert (line.cause.outcome is Outcome.PARTLY_AWARDED) == (0 < line.awarded_mw < line.block.mw)
        assert line.block.divisible or line.cause.outcome is not Outcome.PARTLY_AWARDED
        assert line.awarded_mw % terms.rules.mw_step == 0


@settings(max_examples=200)
@given(bids, terms)
def test_auc_6_the_total_never_passes_the_margin_the_maximum_or_the_budget(bids, terms):
    result = clear(bids, terms)
    winners = [line for line in result.lines if line.awarded_mw]
    assert result.requirement_mw <= terms.published_mw
    assert result.awarded_mw * 100 <= terms.published_mw * (100 + terms.margin)
    assert result.awarded_mw * 120 <= result.valid_mw * (100 + terms.margin)
    assert result.price == max((line.block.price for line in winners), default=None)
    assert len({(line.bid.unit, line.bid.received) for line in winners}) == len(result.awards)
    if winners:
        assert terms.max_price is None or result.price <= terms.max_price
        assert terms.budget is None or result.awarded_mw * result.price * terms.hours <= terms.budget
