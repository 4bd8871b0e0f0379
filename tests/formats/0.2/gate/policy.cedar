// Who may do what, in Cedar. A running gate reloads this file; `lethegate policy check` checks it.
// Only signed-in visitors are judged here, but on an app's public paths, where only `forbid` counts.

@id("signed-in")
permit (principal, action, resource);

// @id("admins-only")
// forbid (principal, action, resource)
// when { resource.path like "/admin*" }
// unless { principal has role && principal.role == "admin" };

// The console opens only for a permit that names it, and only with [console] enabled = true.
// @id("operators")
// permit (principal, action == Action::"console", resource)
// when { principal has role && principal.role == "operator" };
