// A support agent may look up orders, and refund small amounts.
// The tool lookup_order is the action LookupOrder.

@id("lookups")
permit (principal, action == Action::"LookupOrder", resource);

@id("refunds")
permit (principal, action == Action::"IssueRefund", resource);

@id("refund-limit")
@reason("Refunds above 100 euros need a person's approval.")
forbid (principal, action == Action::"IssueRefund", resource)
when { context.arguments.amount > 100 };
