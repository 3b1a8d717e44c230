import { severityOf } from '../../report/summary.ts';
import { post, withoutCredentials } from './post.ts';
import type { Receiver } from './receiver.ts';
import { wordsOf } from './words.ts';

export function webhook(url: URL): Receiver {
  return {
    label: `webhook ${url.host}`,
    identity: `webhook ${withoutCredentials(url)}`,
    send: (notice, signal) => {
      const { id, type, time, isReplay, mergedInto, incident } = notice;
      const words = wordsOf(notice);
      const body = {
        version: 1,
        id,
        event: type,
        time,
        severity: severityOf(incident.kind),
        ...words,
        text: asChatText(
          `${words.summary} ${words.description}${type === 'opened' ? ` ${words.check}` : ''}`,
        ),
        url: notice.url,
        replayed: isReplay,
        mergedInto,
        incident,
      };
      return post(url, body, signal);
    },
  };
}

/** Chat services show `text`, and would take `<!everyone>` in an interface's name for markup. */
function asChatText(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}
