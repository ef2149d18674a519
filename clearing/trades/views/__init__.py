from clearing.trades.views.contracts import Blotter, TradingPage, contract_page, move_to_desk
from clearing.trades.views.positions import PositionList

__all__ = ["Blotter", "PositionList", "TradingPage", "contract_page", "move_to_desk"]
