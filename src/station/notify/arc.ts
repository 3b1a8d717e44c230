/**
 * hpmm has no enterprise number of its own. Its MIB and its syslog data lie in the part of
 * Net-SNMP's that is set aside for local use (netSnmpPlaypen).
 */
export const ENTERPRISE_ARC = '8072.9999.9999.7679';
