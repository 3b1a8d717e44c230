import { render } from 'preact';
import { App } from './app.tsx';
import { takeTokenFromLink } from './station.ts';
import './styles/theme.css';
import './styles/page.css';
import './styles/incident.css';
import './styles/table.css';
import './styles/tree.css';
import './styles/inference.css';
import './styles/tests.css';
import './styles/diagnostics.css';
import './styles/polling.css';
import './styles/chart.css';
import './styles/domains.css';
import './styles/storm.css';
import './styles/map.css';

takeTokenFromLink();
render(<App />, document.body);
