// Cedar lets refunds through. How much may be refunded is for the passport.
@id("refunds")
permit (principal, action == Action::"IssueRefund", resource);

@id("lookups")
permit (principal, action == Action::"LookupOrder", resource);
