package ftlgrpc

var Warned = &warned
