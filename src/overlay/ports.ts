export const STATION_PORT = 7679;
export const STATION_HTTP_PORT = 7680;
/** TCP for other agents, and UDP for hellos. */
export const AGENT_PORT = 7678;
export const AGENT_METRICS_PORT = 7681;
/** For the stations of other domains. */
export const PEER_PORT = 7683;
