"""The optimal policy, by multiple shooting with CasADi and IPOPT. Importing this needs the control extra."""
