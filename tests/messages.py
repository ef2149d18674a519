"""Small FpML messages of our own."""

SWAP_LEG = """
<swapStream>
  <payerPartyReference href="{payer}"/><receiverPartyReference href="{receiver}"/>
  <calculationPeriodDates>
    <effectiveDate><unadjustedDate>{effective}</unadjustedDate>
      <dateAdjustments><businessDayConvention>NONE</businessDayConvention></dateAdjustments></effectiveDate>
    <terminationDate><unadjustedDate>{maturity}</unadjustedDate>
      <dateAdjustments>{adjustments}</dateAdjustments></terminationDate>
    <calculationPeriodDatesAdjustments>{adjustments}</calculationPeriodDatesAdjustments>
    {stub}
    <calculationPeriodFrequency>{frequency}<rollConvention>{roll}</rollConvention></calculationPeriodFrequency>
  </calculationPeriodDates>
  <paymentDates>
    <paymentFrequency>{frequency}</paymentFrequency><payRelativeTo>CalculationPeriodEndDate</payRelativeTo>
    <paymentDaysOffset>
      <periodMultiplier>{lag}</periodMultiplier><period>D</period><dayType>Business</dayType>
    </paymentDaysOffset>
    <paymentDatesAdjustments>{adjustments}</paymentDatesAdjustments>
  </paymentDates>
  {resets}
  <calculationPeriodAmount><calculation>
    <notionalSchedule><notionalStepSchedule>
      <initialValue>{notional}</initialValue><currency>{currency}</currency>
    </notionalStepSchedule></notionalSchedule>
    {rate}<dayCountFraction>{day_count}</dayCountFraction>
  </calculation></calculationPeriodAmount>
</swapStream>"""
RESETS = """
<resetDates><resetRelativeTo>CalculationPeriodStartDate</resetRelativeTo>
  <fixingDates><periodMultiplier>{}</periodMultiplier><period>D</period><dayType>Business</dayType>
    <businessDayConvention>NONE</businessDayConvention>
    <businessCenters><businessCenter>EUTA</businessCenter></businessCenters></fixingDates>
  <resetFrequency>{}</resetFrequency></resetDates>"""

CDS = """
<creditDefaultSwap>
  <generalTerms>
    <scheduledTerminationDate><unadjustedDate>2031-12-20</unadjustedDate></scheduledTerminationDate>
    <buyerPartyReference href="b"/><sellerPartyReference href="a"/>
    <referenceInformation><referenceEntity><entityName>Vantrelle Energie SA</entityName></referenceEntity>
    </referenceInformation>
  </generalTerms>
  <feeLeg>
    <initialPayment><payerPartyReference href="a"/><receiverPartyReference href="b"/>
      <adjustedPaymentDate>2026-12-24</adjustedPaymentDate>
      <paymentAmount><currency>EUR</currency><amount>41000</amount></paymentAmount></initialPayment>
    <periodicPayment><fixedAmountCalculation><fixedRate>0.01</fixedRate></fixedAmountCalculation></periodicPayment>
  </feeLeg>
  <protectionTerms><calculationAmount><currency>EUR</currency><amount>7000000</amount></calculationAmount>
  </protectionTerms>
</creditDefaultSwap>"""
NDF = """
<fxSingleLeg>
  <exchangedCurrency1><payerPartyReference href="b"/><receiverPartyReference href="a"/>
    <paymentAmount><currency>INR</currency><amount>441250000</amount></paymentAmount></exchangedCurrency1>
  <exchangedCurrency2><payerPartyReference href="a"/><receiverPartyReference href="b"/>
    <paymentAmount><currency>USD</currency><amount>5000000</amount></paymentAmount></exchangedCurrency2>
  <valueDate>2027-06-16</valueDate>
  <exchangeRate><quotedCurrencyPair><currency1>INR</currency1><currency2>USD</currency2>
    <quoteBasis>Currency1PerCurrency2</quoteBasis></quotedCurrencyPair><rate>88.25</rate></exchangeRate>
  <nonDeliverableSettlement><settlementCurrency>USD</settlementCurrency>
    <fixing><fixingDate>2027-06-14</fixingDate></fixing></nonDeliverableSettlement>
</fxSingleLeg>"""


def _period(months):
    return f"<periodMultiplier>{months}</periodMultiplier><period>M</period>"


def swap(payer="a", receiver="b", centres=("EUTA",), index="EUR-EURIBOR-Reuters", spread="0", fixing=-2, **changes):
    """A five-year EUR swap, annual against six months, unless told otherwise."""
    listed = "".join(f"<businessCenter>{centre}</businessCenter>" for centre in centres)
    common = {"effective": "2027-03-17", "maturity": "2032-03-17", "roll": 17, "lag": 0, "stub": ""}
    common |= {"notional": "25000000", "currency": "EUR"} | changes
    common["adjustments"] = (
        f"<businessDayConvention>MODFOLLOWING</businessDayConvention><businessCenters>{listed}</businessCenters>"
    )
    fixed_rate = "<fixedRateSchedule><initialValue>0.02405</initialValue></fixedRateSchedule>"
    floating_rate = (
        f"<floatingRateCalculation><floatingRateIndex>{index}</floatingRateIndex><indexTenor>{_period(6)}</indexTenor>"
        f"<spreadSchedule><initialValue>{spread}</initialValue></spreadSchedule></floatingRateCalculation>"
    )
    fixed = SWAP_LEG.format(
        payer=payer, receiver=receiver, frequency=_period(12), resets="", rate=fixed_rate, day_count="30/360", **common
    )
    resets = RESETS.format(fixing, _period(6))
    floating = SWAP_LEG.format(
        payer=receiver,
        receiver=payer,
        frequency=_period(6),
        resets=resets,
        rate=floating_rate,
        day_count="ACT/360",
        **common,
    )
    return f"<swap>{floating}{fixed}</swap>"


def message(*products, wrapper="requestClearing", prefix="F", parties=("NORTHBANK", "SOUTHBANK")):
    trades = "".join(
        f"""<trade><tradeHeader>
          <partyTradeIdentifier><partyReference href="a"/><tradeId>OUR-OWN-REF</tradeId></partyTradeIdentifier>
          <partyTradeIdentifier>
            <partyReference href="tradeSource"/><tradeId>{prefix}{number}</tradeId>
          </partyTradeIdentifier>
          <tradeDate>2026-12-18</tradeDate></tradeHeader>{product}</trade>"""
        for number, product in enumerate(products, start=1)
    )
    named = "".join(
        f'<party id="{key}"><partyId>{name}</partyId></party>' for key, name in zip("ab", parties, strict=True)
    )
    namespace = "http://www.fpml.org/FpML-5/confirmation"
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{wrapper} xmlns="{namespace}">{trades}{named}</{wrapper}>'.encode()
    )
