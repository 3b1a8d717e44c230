/** Host names fit, and a name can never be taken for an option, a path or terminal control. */
export const AGENT_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,127}$/u;

/** What a rule may call a flow. It can't start a new line, steer a terminal or reverse the text around it. */
export const FLOW_NAME = /^(?:[^\p{Cc}\p{Cf}\p{Zl}\p{Zp}]|\p{Join_Control}){1,64}$/u;

/** Stands in place of an agent's name where the station itself has found an incident. */
export const STATION = 'station';
