package ftlhttp

var WarnedOfH2C = &warnedOfH2C
