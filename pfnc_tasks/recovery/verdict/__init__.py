"""From the rules' claims to the fate of each reading. `table.py` is the policy, and `decide.py` applies it."""
