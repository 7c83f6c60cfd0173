"""Pure protection logic: fault rules, the state machine and contactor supervision. It knows no driver."""
