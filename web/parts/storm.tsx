import type { JSX } from 'preact';
import { countText, namesText } from '../../src/report/sentences.ts';
import { groupListsOf, reasonsText } from '../../src/report/storm-words.ts';
import type { Storm } from '../../src/report/unreachables.ts';
import { printable } from '../../src/system/text.ts';

const SHOWN_GROUPS = 8;

/** The groups of an `unreachable-storm` warning. */
export function StormGroups({ storm }: { storm: Storm }): JSX.Element {
  const { reasons, heardBy, otherAddresses } = storm;
  return (
    <details>
      <summary>Who is cut off from what</summary>
      <div class="storm-groups">
        {groupListsOf(storm, SHOWN_GROUPS).map(({ title, rows }) => (
          <table key={title}>
            <thead>
              <tr>
                <th>{title}</th>
                <th class="number">Messages</th>
              </tr>
            </thead>
            <tbody>
              {rows.map(({ name, messages }) => (
                <tr key={name}>
                  <td>{printable(name)}</td>
                  <td class="number">{countText(messages)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        ))}
      </div>
      <p class="soft">
        Reasons: {reasonsText(reasons)}. Heard by {printable(namesText(heardBy))}.
        {otherAddresses.length > 0 && ` Also sent from ${namesText(otherAddresses)}.`}
      </p>
    </details>
  );
}
