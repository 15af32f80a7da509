// The support policy, with the refund limit lowered from 100 to 25.

@id("support")
permit (principal, action in [Action::"LookupOrder", Action::"IssueRefund"], resource);

@id("refund-limit")
forbid (principal, action == Action::"IssueRefund", resource)
when { context.arguments.amount > 25 };
