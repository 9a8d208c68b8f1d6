//! A transition of the model as the events that an observer sees.

use lariat_machine::StepKind;
use lariat_memory::machine::Label;

use super::event::{CallId, Content, Event, EventKind, Object};
use super::view::View;
use crate::interpreter::LogEntry;
use crate::model::{Model, State};
use crate::program::Op;
use crate::transition::{Transition, Workspace};

/// The call, step and return that a transition consists of.
pub(super) fn events(
    model: &Model,
    before: &State,
    workspace: &Workspace,
    transition: &Transition,
    calls: &mut [u8],
) -> Vec<Event> {
    let (process, log) = (transition.process, workspace.log());
    calls[process] += u8::from(matches!(log.first(), Some(LogEntry::Call { .. })));
    let plain = |kind| Event {
        call: CallId {
            process: process as u8,
            index: calls[process] - 1,
        },
        operation: model.operations[transition.kind].name(),
        kind,
        label: Label::None,
        place: None,
        succeeded: true,
        before: Content::default(),
        after: Content::default(),
        result: None,
    };
    let [before, after] = [before, &workspace.next].map(|state| View { model, state });
    let steps = log.iter().map(|entry| match *entry {
        LogEntry::Land { .. } => plain(EventKind::Store),
        LogEntry::Call { ref arguments, .. } => Event {
            after: Content(arguments.clone()),
            ..plain(EventKind::Call)
        },
        LogEntry::Step {
            site, kind, place, ..
        } => {
            let (node, answer) = workspace.cursor.latest;
            let read = |view: View<'_>| match (place, &model.program.nodes[node].op) {
                (Some((serial, offset)), Op::Access { width, .. }) => {
                    view.read(view.stored(Object(serial)), offset as usize, *width)
                }
                _ => Content::default(),
            };
            Event {
                label: site.label,
                place: place.map(|(serial, offset)| {
                    (
                        Object(serial),
                        model.shape(after.stored(Object(serial))),
                        offset,
                    )
                }),
                succeeded: kind != StepKind::Cas || answer == 1,
                before: read(before),
                after: read(after),
                ..plain(kind.into())
            }
        }
    });
    steps
        .chain(transition.result.clone().map(|result| Event {
            result: Some(result),
            ..plain(EventKind::Return)
        }))
        .collect()
}
